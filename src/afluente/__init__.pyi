from .blend.forecaster import Blend as Blend
from .data import InputError as InputError
from .data import Record as Record
from .data import read as read
from .data import records as records
from .evaluation import audit as audit
from .evaluation import backtest as backtest
from .evaluation import score as score
