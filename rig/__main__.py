import sys

from ppg_rig.cli import main

sys.exit(main())
