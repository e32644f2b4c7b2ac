"""The console's routes for subjects, instruments and analyses. Their rules are in the lab."""
