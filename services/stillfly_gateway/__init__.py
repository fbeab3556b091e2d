"""The HTTP API, the web pages and the schedules. Start at `app`.

storage/     records on the broker
runs/        the life of a run
schedules/   runs that start by themselves
assembly     those three as one gateway
http/  web/  the routes and the pages over it
"""
