require('./split').loadHalf({ isOpcua: true });
