"""Check loops: what they run over, the rows of tables, and what their items are put together as."""
