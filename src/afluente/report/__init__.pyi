from . import forms as forms
from . import style as style
from .claims import Claim as Claim
from .fidelity import compared as compared
from .printed import mark_printed as mark_printed
from .results import numbered as numbered
