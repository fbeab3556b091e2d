"""The states of a job, and the ways in which one ends."""

from enum import Enum, auto


class JobState(Enum):
    """Only a job's own task moves it on. Its worker may cancel it in any state but the last."""

    # Asks whether anyone still wants the task, and whether its reply is stored already.
    CHECKING = auto()
    # Its child has a CPU slot, or queues for its first one.
    COMPUTING = auto()
    # Has given up its slot, and writes the reply to the store.
    STORING = auto()
    # Acknowledges the task and tells its callers.
    SETTLING = auto()


class Ending(Enum):
    """Only `ANSWERED` and `FAILED` send the callers a reply. After the others they look again."""

    # The callers are sent what was computed.
    ANSWERED = auto()
    # What was computed is too large to send, or another worker's reply was stored first.
    STORED = auto()
    # The task crashed, passed a limit, or found no room in the store.
    FAILED = auto()
    # An earlier worker stored the reply, and died before it could say so.
    FOUND_STORED = auto()
    # The task's large body has expired from the store, so its callers queue it anew.
    EXPIRED = auto()
    UNWANTED = auto()
