from heliowatch.cli.main import main

main()
