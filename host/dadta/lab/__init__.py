"""The application. The command line, the console, the fixtures and Python are its clients."""
