"""A record in the forms that other tools read: SNIRF, BIDS, NWB, CSV, pandas and MNE."""
