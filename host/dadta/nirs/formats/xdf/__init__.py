"""XDF, the Extensible Data Format that LabRecorder writes."""
