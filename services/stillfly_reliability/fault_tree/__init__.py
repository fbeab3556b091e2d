"""The `fault-tree` study. Start at `run`.

spec/  probability/   the keys, and an event's probability from them
design  solver        the checked tree, and its solution by the diagrams of bdd/
timing/               the top in time: its failure rate, and its chance per flight hour
improvement/          where a dollar does most
openpsa/  results/    the exchange format; tables, warnings and the report
"""
