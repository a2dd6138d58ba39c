from blindchi._cli import main

raise SystemExit(main())
