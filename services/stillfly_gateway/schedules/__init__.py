"""Studies that run by themselves, on a cron timetable.

Start at `book`, the stored schedules; `scheduler` fires them.
"""
