from pathlib import Path

VERSION: str
PYTHON_VERSION: str
GNURADIO_VERSION: str
PYBIND11_VERSION: str
DATA_DIR: Path
GRC_DIR: Path
