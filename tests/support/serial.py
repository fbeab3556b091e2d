"""Runs a study of a model that is not vectorised in this process, one state at a time."""

import json

from stillfly.engine.child.evaluations import join_replies
from stillfly.engine.child.execute import _evaluate_states


class SerialContext:
    """A `Context` with no broker. `evaluated` lists what it has computed, each only once.

    A lab's `function` stands for the worker that serves the study's model.
    """

    def __init__(self, function=None, top=True):
        self.function, self.top, self.wants_states = function, top, False
        self.evaluated, self._prepared, self._rows = [], {}, {}

    def _served(self, model):
        if self.function:
            model = self.function.spec.model_validate(model.model_dump())
        key = model.model_dump_json(exclude=set(model.unprepared_keys))
        if model.prepares and key not in self._prepared:
            self._prepared[key] = model.prepare()
        return model, self._prepared.get(key)

    def evaluate(self, model, states):
        (model, prepared), replies = self._served(model), []
        block = model.model_dump_json()
        for failed in map(states.failed, range(len(states))):
            key = block, json.dumps([(name, states.effects.get(name)) for name in failed])
            if key not in self._rows:
                task = {"states": [failed], "effects": states.effects, "prepared": prepared}
                self._rows[key] = _evaluate_states(model, task)
                self.evaluated.append((model, failed))
            replies.append(self._rows[key])
        return join_replies(replies, states, model.units())

    def uncertain_inputs(self, model):
        model, prepared = self._served(model)
        return model.uncertain_inputs(prepared)

    def map(self, function, items):
        return [function(item) for item in items]
