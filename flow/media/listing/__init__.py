"""Which files there are. Nothing here opens one."""
