"""Life data: times, statuses, dates, read-outs and returns."""
