from . import forms as forms
from . import style as style
from .claims import Claim as Claim
from .results import numbered as numbered
