"""COBI Studio's files, from the imagers of fNIR Devices and Biopac."""
