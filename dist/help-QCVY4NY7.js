import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as h,b as $}from"./chunk-VEYFN36X.js";import{hd as g,u,w as m}from"./chunk-ACIPUXPD.js";import"./chunk-LVXH4ED5.js";import"./chunk-Y6FJLLLV.js";import"./chunk-5WJ2C6OS.js";import"./chunk-OZEJ642M.js";var l=100,d=38;function N(t){let n=Object.entries(h).map(([c,{short:r,description:e}])=>a(`${r?`-${r}, `:""}--${c}`,e));return[...t?w(t):j(),["Output:",...n].join(`
`)].join(`

`)}function j(){return["Usage: oci-stitch COMMAND [IMAGE...] [FLAGS]",`Turns per-architecture container images into one checked, annotated multi-arch tag:

  oci-stitch create ghcr.io/acme/app:1.4-amd64 ghcr.io/acme/app:1.4-arm64 -t ghcr.io/acme/app:1.4`,["Commands:",...Object.entries(u).map(([t,n])=>a(t,n,12))].join(`
`),"oci-stitch COMMAND --help shows the flags of each."]}function w(t){let n=Object.entries(g).flatMap(([c,r])=>{let e=Object.entries(r).filter(([,{commands:o}])=>o.includes(t)).map(([o,s])=>O(m(o),{...s,kind:s.kindIn?.[t]??s.kind,...s.helpIn?.[t]}));return e.length>0?[[`${c}:`,...e].join(`
`)]:[]}),i=($[t]??"images").toUpperCase();return[`Usage: oci-stitch ${t} [${i}] [FLAGS]`,f(`${u[t]}. Flags marked ... may be repeated.`,l).join(`
`),...n]}function O(t,{kind:n,aliases:i=[],placeholder:c="VALUE",description:r,default:e}){let[o=""]=r.split(/(?<=\.) (?=[A-Z`])/);if(n.shape==="switch")return a(e==="true"?`--[no-]${t}`:`--${t}`,`${o}${e==="true"?" On by default.":""}`);let s=i.filter(p=>p.length===1).map(p=>`-${p}, `);return a(`${s.join("")}--${t} ${c}${n.shape==="list"&&!n.takesOne?"...":""}`,`${o}${e?` Default: ${e}.`:""}`)}function a(t,n,i=d){return`  ${t} `.padEnd(i)+f(n,l-i).join(`
${" ".repeat(i)}`)}function f(t,n){return t.replaceAll("`","").match(new RegExp(`\\S.{0,${n-1}}(?=\\s|$)|\\S+`,"g"))??[]}export{N as helpText};
