/** Where the files that run in the browser are. */
declare const clientFolder: string;
export = clientFolder;
