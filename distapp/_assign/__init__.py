"""PCIs and GSM channels: the relations between cells, the audit, and the search."""
