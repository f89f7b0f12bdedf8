from .aggregation import aggregate as aggregate
from .errors import InputError as InputError
from .gaps import fill_seasonal as fill_seasonal
from .reading import read as read
from .reading import records as records
from .record import Record as Record
from .registry import fetch as fetch
