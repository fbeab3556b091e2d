"""Readers for the files that people save.

`text` decodes all input. `documents` (YAML, JSON) and `tables` (CSV) parse it into the dicts and
lists of `located`, which remember their lines for error messages. `workbooks` turns the sheets of
an .xlsx file into text for `tables`.
"""
