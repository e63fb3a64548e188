"""Keep a store small and sound: merge, collect, check, repair and rename."""
