from pathlib import Path

VERSION: str
DATA_DIR: Path
