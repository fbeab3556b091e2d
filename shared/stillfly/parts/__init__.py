"""What components and a fault tree's events have in common: how a part fails with time.

life  ageing                       the keys of a part that ages, and its curve. Start here
field_data  fit  probability_plot  a life from failure and suspension times
parts_list  sheet  per_flight      parts from CSV or a workbook, and quantities in flights
causes                             what a study tells another that takes a rate from it
"""
