"""What each name and path refers to, once `like` and edits are applied."""
