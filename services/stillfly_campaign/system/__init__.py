"""The keys that say what can fail, and how often.

Start at `spec`, which joins `components` and their `rates`. A rate may come from another study
(`study_rates`), such as a fault tree (`tree_rates`), and trees may have `shared_events`.
`derived` failures follow from those of the components.
"""
