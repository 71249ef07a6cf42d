"""Work that needs many fits."""
