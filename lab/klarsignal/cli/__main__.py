from klarsignal.cli import main

main()
