"""The one search, from a scene and materials to a record, and all that is made from the record."""
