"""What the process that forks the stations loads, once, so that they share its memory."""

import gc

import scipy.signal  # noqa: F401

import dadta.lab.stations.process  # noqa: F401

gc.freeze()  # a collection in a station would touch, and so copy, all of it
