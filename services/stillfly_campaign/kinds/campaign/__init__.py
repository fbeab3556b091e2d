"""The `campaign` study: a fleet that holds a station.

Start at `run`. The mathematics is in `stillfly_campaign.sorties`.
"""
