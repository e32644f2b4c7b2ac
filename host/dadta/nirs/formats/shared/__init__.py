"""What several readers share: tables, markers, optodes and gaps."""
