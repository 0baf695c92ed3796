"""`ppg-rig check`: is a bench wired as its file says, and what fixture suits a sweep?"""
