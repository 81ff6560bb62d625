"""What every stage speaks: errors, times, files, the tidy table, units, signals and display.

Nothing here knows of a stage. Import from the modules, so that the command line starts quickly.
"""
