"""``python -m booktools.record [page ...]``"""

from .update import main

if __name__ == "__main__":
    main()
