from .analysis.sync import align as align
from .decode.decoder import predict as predict
from .decode.model import load_model as load_model
from .decode.model import train as train
from .decode.validation.evaluation import evaluate as evaluate
from .errors import DadtaError as DadtaError
from .exports.loaded import load_record as load_record
from .nirs.readers import read_recording as read_recording

__version__: str
