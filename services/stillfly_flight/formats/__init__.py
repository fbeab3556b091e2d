"""Other programs' files, read into plain records. Light to import.

`avl_file` and `mass_file` read AVL's two files, and `avl_controls` finds the hinged surfaces in
the first. `exports` marks Stillfly's own files, so that they read back. `unreadable`
names the formats that have no reader.
"""
