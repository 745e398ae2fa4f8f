"""The one reader of tables and documents, and the writers."""
