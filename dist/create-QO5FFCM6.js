import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{yc as o}from"./chunk-KNPQ2JM2.js";import"./chunk-QZU6QVQ2.js";import"./chunk-AZVONBIT.js";import"./chunk-OZEJ642M.js";export{o as create};
