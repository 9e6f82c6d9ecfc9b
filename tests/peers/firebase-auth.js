// Firebase's Auth emulator, without the command-line tool around it, which would go online.
const { createApp } = require("firebase-tools/lib/emulator/auth/server");

createApp("demo-shop").then((app) => app.listen(Number(process.argv[2]), "127.0.0.1"));
