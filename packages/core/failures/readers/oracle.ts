import { firm, kindTable, type Reader } from '../finding.js';

const byCode = kindTable({
  network: 'ORA-03113 ORA-03114 ORA-03135 ORA-12541 NJS-500 NJS-501 NJS-503 NJS-521 DPI-1010 DPI-1080',
  timeout: 'ORA-12170 NJS-040 NJS-123 NJS-510 DPI-1067',
  unavailable: 'ORA-00018 ORA-00020 ORA-01033 ORA-01034 ORA-01089 ORA-12516 ORA-12519 ORA-12520 ORA-12528 NJS-076',
  conflict: 'ORA-00054 ORA-00060 ORA-08177 ORA-30006',
  permanent:
    'ORA-00001 ORA-00904 ORA-00942 ORA-01017 ORA-01400 ORA-01403 ORA-01722 ORA-02290 ORA-02291 ORA-02292 ORA-12899',
});

/** node-oracledb. */
export const readOracle: Reader = ({ code }) => firm(byCode(code));
