"""Taking a file's state leaves the process that has the file open undisturbed."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from stillfly.engine.protocol.inputs import CONTENT, Input

READ = """
import sqlite3, sys
database = sqlite3.connect(sys.argv[1])
print(*database.execute("select value from data").fetchone())
database.close()
"""


def test_an_open_database_keeps_its_locks_and_so_its_later_writes(tmp_path):
    path = tmp_path / "data.db"

    def seen_by_others():
        return int(subprocess.check_output([sys.executable, "-c", READ, path]))

    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript("pragma journal_mode=wal; create table data as select 1 as value")
        for file in tmp_path.iterdir():
            Input(CONTENT, str(file)).state()
        assert seen_by_others() == 1
        database.execute("update data set value = 2")
        assert seen_by_others() == 2


@pytest.mark.parametrize("mode", ["rb", "ab"])
def test_a_file_has_the_same_state_while_it_is_open(tmp_path, mode):
    content = bytes(range(256)) * 2000
    for name, data in {"open": content, "same": content, "other": content + b"."}.items():
        (tmp_path / name).write_bytes(data)
    with open(tmp_path / "open", mode, buffering=0) as file:
        file.seek(7)
        state = Input(CONTENT, file.name).state()
        assert file.tell() == 7
    assert state == Input(CONTENT, str(tmp_path / "same")).state()
    assert state != Input(CONTENT, str(tmp_path / "other")).state()
