from sensorproof.cli import main

main()
