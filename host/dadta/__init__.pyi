from .api.decoding import evaluate as evaluate
from .api.decoding import load_model as load_model
from .api.decoding import predict as predict
from .api.decoding import rank as rank
from .api.decoding import read_recording as read_recording
from .api.decoding import train as train
from .api.loaded import load_record as load_record
from .api.results import align as align
from .api.results import export as export
from .api.results import figures as figures
from .api.results import report as report
from .api.sessions import flush as flush
from .api.sessions import resume as resume
from .api.sessions import run as run
from .api.subjects import log as log
from .api.subjects import subjects as subjects
from .errors import DadtaError as DadtaError
from .nirs.recording import Recording as Recording
from .session.controls import Controls as Controls

__version__: str
