#!/usr/bin/env python3
from lifelog.cli import main

if __name__ == "__main__":
    main()
