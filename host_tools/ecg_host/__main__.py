from ecg_host.cli import main

main()
