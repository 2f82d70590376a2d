from circadiand.cli import main

main()
