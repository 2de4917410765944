require('./split').loadHalf({ isOpcua: false });
